"""`motionseg recount`."""

import dataclasses
from pathlib import Path

from motionseg.batch.folder_search import find_results, pair_videos
from motionseg.batch.inputs import result_folders
from motionseg.batch.tasks import plan_task
from motionseg.cli.arguments import Settings, argument, options_from, output
from motionseg.cli.progress import report_batch
from motionseg.cli.video import describe
from motionseg.options.base import Rule, rules
from motionseg.options.batch import BatchOptions, path
from motionseg.options.video import NEW_FILES, RecountOptions
from motionseg.results.file_names import RECOUNT

_KEPT = "settings (default: the result's own)"
_CHANGES = {
    name: dataclasses.replace(rule, default=None, group="files" if name in NEW_FILES else _KEPT)
    for name, rule in rules(RecountOptions).items()
}
ARGUMENTS = {
    "inputs": argument("RESULT", "a result folder of 'video' or 'live', or a folder of them"),
    "video": Rule(None, path, "the footage if it has moved, or a folder to find it in by name"),
    "output": output("each result gets the folder OUT/<its name> (default: RESULT/recount)", None),
}
ARGUMENTS |= _CHANGES | rules(BatchOptions)


def run(settings: Settings) -> int:
    from motionseg.jobs.recount import recount
    from motionseg.results.sinks.coco import check_exports

    check_exports(options_from(settings, RecountOptions()).export)
    results = find_results(settings["inputs"], any_masks=False, leave_out="recount")
    videos = pair_videos(results, settings.get("video"))
    batch = options_from(settings, BatchOptions())
    folders = [result / RECOUNT for result in results]
    if "output" in settings:
        folders = result_folders(results, Path(settings["output"]))
    changes = {name: settings[name] for name in settings.keys() & _CHANGES}
    tasks = [
        plan_task(recount, result, folder, batch, video=videos.get(result), **changes)
        for result, folder in zip(results, folders, strict=True)
    ]
    return report_batch(tasks, settings, describe)
