"""Find how far the Earth orientation data reach, before any job starts."""

from datetime import date, timedelta

from slrpipe.config.windows import LONGEST_DAYS
from slrpipe.core.errors import SlrpipeError
from slrpipe.formats.models.eop import read_eop
from slrpipe.pipeline.plan import Plan

_MJD_ZERO, _DAY = date(1858, 11, 17), timedelta(days=1)
_LAST_RECORDS = 1500
"""A file of the rapid service ends with some 420 days that were not observed."""


def last_covered_day(plan: Plan) -> date:
    """Return the last day of the plan's windows, or of an earlier one if a variant's Earth orientation ends sooner."""
    wanted, covered = plan.days()[1], []
    cuts = plan.model_cuts.values()
    alike = {
        (tuple(one.models.eop_paths(plan.data)), one.models.predicted_eop, one.window): one for one in cuts
    }
    for (paths, predicted, settings), arcs in alike.items():
        reach = date.min
        for path in reversed(paths):
            if reach <= wanted:
                days = read_eop(path, predicted and path == paths[-1], _LAST_RECORDS).mjd
                reach = max(reach, _MJD_ZERO + int(days.max(initial=0)) * _DAY)
        ends = [window.last_day for windows in plan.windows(arcs).values() for window in windows]
        # A window ends at the midnight after its last day.
        if max(ends) >= reach:
            earlier = settings.between(reach - 2 * LONGEST_DAYS * _DAY, reach, plan.data)
            covered.append(
                max((one.last_day for one in earlier if one.last_day < reach), default=reach - _DAY)
            )
    return min(covered, default=wanted)


def require_coverage(plan: Plan) -> None:
    covered, wanted = last_covered_day(plan), plan.days()[1]
    if covered < wanted:
        newer = "name a newer file in models.eop"
        if not all(arcs.models.eop for arcs in plan.model_cuts.values()):
            newer = f"upgrade astropy-iers-data, or {newer}"
        elif plan.config.data is None:
            newer = "fetch newer values with `slrpipe update`"
        raise SlrpipeError(
            f"The Earth orientation data cover the weeks up to {covered}, but the run goes on to {wanted}. "
            f"Set `end` to {covered} or earlier, or {newer}."
        )
