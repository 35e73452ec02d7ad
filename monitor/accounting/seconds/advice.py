"""Why no condition applies to a stream's samples, and what would make one apply."""

from collections.abc import Collection

from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rules


def why_unjudged(name: StreamName, fields: Collection[str], rules: Rules) -> str:
    if (
        rules.finds_clear_sky
        and ("level_dbm" if rules.averages_level else "esn0_db") in fields
        and rules.margin_db
    ):
        return f"{name}: waiting for its first clear-sky reference, which takes two minutes"
    given = ", ".join(sorted(fields)) or "samples without fields"
    return f"{name}: no second could be judged from {given}; {remedy(fields, rules)}"


def remedy(fields: Collection[str], rules: Rules) -> str:
    present = {field.removesuffix("_total") for field in fields}
    if rules.required_field not in (None, *present):
        return f"give {rules.required_field}, which is the link's required_field"
    remedies = []
    if "attenuation_db" in present:
        remedies.append("set fade_margin_db")
    if "esn0_db" in present:
        remedies.append("set min_esn0_db")
        remedies.append(_set(rules, "clear_sky_esn0_db", "fade_margin_db"))
    if "level_dbm" in present:
        margin = () if rules.is_analogue else ("fade_margin_db",)
        remedies.append(_set(rules, "clear_sky_level_dbm", *margin))
    if "noise_pw0" in present and not rules.is_analogue:
        remedies.append('set service = "analogue"')
    by_ber = bool(present & {"ber", "errored_bits"})
    by_blocks = bool(present & {"ses", "defect", "errored_blocks"})
    if (
        ("lock" in present and rules.is_analogue)
        or (by_ber and not rules.judges_ber)
        or (by_blocks and not rules.judges_blocks)
    ):
        remedies.append(f'set service = "digital" (it is "{rules.service}")')
    for errored, whole in (("errored_blocks", "blocks"), ("errored_bits", "bits")):
        if (errored in present) != (whole in present):
            remedies.append(f"give both {errored} and {whole}")
    return ", or ".join(remedies) or "give a field such as lock, ber, ses or attenuation_db"


def _set(rules: Rules, *settings: str) -> str:
    unset = [name for name in settings if getattr(rules, name) is None]
    return "set " + " and ".join(unset or settings)
