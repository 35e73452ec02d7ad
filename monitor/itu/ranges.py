"""A model says so when it is asked about something outside its range."""

from monitor.errors import InputError


class OutOfRangeError(InputError):
    pass


def require(model: str, name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise OutOfRangeError(
            f"{model} holds for {name} from {lowest:g} to {highest:g}, not {value:g}"
        )
