"""The ADMM's own options, which every mode shares."""

from motionseg.options.base import Number, Options, option, switch


class SolverOptions(Options, title="solving"):
    """`trace` has no help, and so no flag: only a result in Python has room for one."""

    penalty: float | None = option(
        None, Number(1e-3, 1e3), "the ADMM's penalty, which sets its pace (default: the method's)"
    )
    trace: bool | None = option(None, switch, "")
