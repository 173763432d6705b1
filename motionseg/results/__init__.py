"""The one owner of files: what a run was made from, what it wrote, and what may be replaced."""
