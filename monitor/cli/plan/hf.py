from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli import options
from monitor.cli.plan.common import answer, number
from monitor.errors import InputError


def hf(
    snr_db: Annotated[float | None, number("The monthly median S/N.")] = None,
    required_snr_db: Annotated[float | None, number("What the service needs.")] = None,
    lower_decile_db: Annotated[
        float | None, number("How far the lower decile lies below the median.")
    ] = None,
    upper_decile_db: Annotated[float | None, number("How far the upper lies above it.")] = None,
    file: Annotated[
        Path | None,
        Option("--file", metavar="FILE", help="Or circuits, paths and services, in TOML."),
    ] = None,
    form: options.PlainFormat = "text",
) -> None:
    """The reliability of HF circuits and networks (P.842)."""
    from monitor.config.tables import struct_from
    from monitor.config.toml import read_toml
    from monitor.itu.hf_circuit import Circuit, assess
    from monitor.itu.hf_network import Network, assess_network

    given = {
        "snr_db": snr_db,
        "lower_decile_db": lower_decile_db,
        "upper_decile_db": upper_decile_db,
    }
    if file is not None and not any(
        value is not None for value in (*given.values(), required_snr_db)
    ):
        document = read_toml(file)
        try:
            network = struct_from(Network, document, "")
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        answer(assess_network(network), form)
    elif file is None and required_snr_db is not None and None not in given.values():
        answer(assess(struct_from(Circuit, given, ""), required_snr_db), form)
    else:
        raise InputError(
            "give --snr-db, --required-snr-db, --lower-decile-db and --upper-decile-db, or else --file"
        )
