"""The types of the calls' keywords. Only type checkers use them, and those read keywords.pyi."""


def __getattr__(name: str) -> type:
    if name.endswith("Keywords"):
        return dict
    raise AttributeError(name)
