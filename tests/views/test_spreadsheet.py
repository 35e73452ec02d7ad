from tests.support.commands import satlink
from tests.support.samples import scripted, write_json_lines


def test_the_columns_of_the_first_release_keep_their_places(tmp_path):
    write_json_lines(log := tmp_path / "log.jsonl", scripted("20g 20U 20g", 1_772_366_400))
    for table, place, name in (
        ("periods", 11, "availability_percent"),
        ("outages", 11, "no_data_seconds"),
    ):
        header = satlink("replay", log, "--format", "csv", "--table", table).out.split("\n")[0]
        assert (header.split(",")[place], header.split(",")[-1]) == (name, "customer_seconds")
