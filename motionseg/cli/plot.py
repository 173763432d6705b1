"""`motionseg plot`."""

from pathlib import Path

from motionseg.batch.folder_search import find_results
from motionseg.cli.arguments import OUT, Settings, argument, output
from motionseg.cli.terminal import say
from motionseg.options.base import Rule, switch

ARGUMENTS = {
    "inputs": argument("RESULT", "a result of 'video', 'live' or 'recount', or a folder of them"),
    "output": output("a .png, .pdf or .svg (default: RESULT/plot.png, or out/plot.png)", None),
    "overwrite": Rule(False, switch, "replace a file of that name, even if it is no plot of ours"),
}


def run(settings: Settings) -> int:
    from motionseg.jobs.plot import plot_results

    results = find_results(settings["inputs"], any_masks=False, leave_out="scan")
    path = settings.get("output") or Path(OUT if results[1:] else results[0], "plot.png")
    say(plot_results(results, path, overwrite=settings.get("overwrite", False)))
    return 0
