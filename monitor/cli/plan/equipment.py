from typing import Annotated

from typer import Option

from monitor.cli import options
from monitor.cli.plan import common
from monitor.cli.plan.common import answer, number
from monitor.errors import InputError


def equipment(
    config_file: options.ConfigFile = None,
    link: common.Link = None,
    mtbf_h: Annotated[float | None, number("One unit's mean time between failures.")] = None,
    restore_h: Annotated[float | None, number("Its mean time to restore.")] = None,
    working: Annotated[int, Option(metavar="N", help="Units that must work.")] = 1,
    standby: Annotated[int, Option(metavar="N", help="Spare units.")] = 0,
    switchover_s: Annotated[float, number("To bring a spare into use.")] = 0,
    form: options.PlainFormat = "text",
) -> None:
    """Availability from failure rates, repair times and standby units (S.579 note 5)."""
    from monitor.config.tables import struct_from
    from monitor.itu.equipment import Stage, outages_per_year, unavailability_percent

    settings = common.link_settings(config_file, link, "both")
    stages = settings.equipment
    if mtbf_h is not None and restore_h is not None:
        given = {"mtbf_h": mtbf_h, "restore_h": restore_h, "working": working, "standby": standby}
        stages = (struct_from(Stage, given | {"switchover_s": switchover_s}, ""),)
    elif not stages or mtbf_h is not None or restore_h is not None:
        raise InputError(
            "give --mtbf-h and --restore-h, or a link whose settings list its equipment"
        )
    elif (working, standby, switchover_s) != (1, 0, 0):
        raise InputError("--working, --standby and --switchover-s go with --mtbf-h and --restore-h")
    total, limit = unavailability_percent(stages), settings.objectives["equipment-year"].percent
    figures = {
        "unavailability_percent": total,
        "availability_percent": 100 - total,
        "outages_per_year": outages_per_year(stages),
        "objective_percent": limit,
        "within_objective": None if limit is None else total <= limit,
        "stages": [
            {
                "name": each.name,
                "unavailability_percent": unavailability_percent([each]),
                "outages_per_year": outages_per_year([each]),
            }
            for each in stages
        ],
    }
    answer(figures, form)
