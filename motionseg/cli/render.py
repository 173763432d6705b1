"""`motionseg render`."""

from typing import Any

from motionseg.batch.folder_search import find_results, pair_videos
from motionseg.batch.tasks import plan_task
from motionseg.cli.arguments import Settings, argument, options_from, output
from motionseg.cli.progress import report_batch
from motionseg.cli.terminal import counted
from motionseg.options.base import Rule, rules
from motionseg.options.batch import BatchOptions, path
from motionseg.options.render import LAYOUTS, MARKS, RenderOptions

ARGUMENTS = {
    "inputs": argument(
        "RESULT", "a result folder or a folder of them; with --video, any folder or video of masks"
    ),
    "video": Rule(None, path, "the masks' footage, or a folder in which to find it by name"),
    "output": output(
        "a folder, or a file's name if there is one result "
        "(default: each result's own folder, and out for other tools' masks)",
        default=None,
    ),
}
ARGUMENTS |= rules(RenderOptions) | rules(BatchOptions)
NOTES = "A style acts on all objects, or on those of --only, or on all but those of --without.\n"
for title, styles in (("marks, which combine", MARKS), ("layouts, at most one", LAYOUTS)):
    NOTES += f"\n{title}:\n" + "".join(f"  {name:17}{does}\n" for name, does in styles.items())


def run(settings: Settings) -> int:
    options, batch = options_from(settings, RenderOptions()), options_from(settings, BatchOptions())

    from motionseg.jobs.render import output_files, render_masks

    results = find_results(settings["inputs"], any_masks="video" in settings)
    videos = pair_videos(results, settings.get("video"))
    targets = output_files(results, settings.get("output"), options)
    tasks = [
        plan_task(render_masks, result, target, batch, options=options, video=videos.get(result))
        for result, target in zip(results, targets, strict=True)
    ]
    return report_batch(tasks, settings, lambda summary: _describe(summary, options))


def _describe(summary: Any, options: RenderOptions) -> str:
    remarks = [counted(summary.frames, "frame")]
    if spans := ", ".join(f"{start:.2f}-{end:.2f}" for start, end in summary.unsure):
        remarks.append(f"check the hiding at {spans} s")
    if options.hides:
        remarks.append("people who never move are not found, and need --hide-region")
    return "; ".join(remarks)
