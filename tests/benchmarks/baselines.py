"""What an engineer might write instead. Each prints only the unavailable seconds of a gapless log."""

PYARROW = "import sys, pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])"

DUCKDB = """
import sys, duckdb
print(duckdb.execute('''
    WITH severe AS (
        SELECT epoch(time)::BIGINT AS t FROM read_csv(?, types = {'ber': 'DOUBLE'})
        WHERE NOT lock OR ber > 1e-3
    ), stretches AS (
        SELECT min(t) AS first, max(t) + 1 AS after
        FROM (SELECT t, t - row_number() OVER (ORDER BY t) AS stretch FROM severe) GROUP BY stretch
    ), clusters AS (
        SELECT *, sum(begins) OVER (ORDER BY first) AS cluster FROM (
            SELECT *, coalesce(first - lag(after) OVER (ORDER BY first) >= 10, true)::INT AS begins
            FROM stretches)
    )
    SELECT coalesce(sum(seconds), 0) FROM (
        SELECT max(after) - min(first) FILTER (after - first >= 10) AS seconds
        FROM clusters GROUP BY cluster)
''', [sys.argv[1]]).fetchall()[0][0])
"""

PANDAS = """
import sys, pandas as pd
log = pd.read_csv(sys.argv[1], engine="pyarrow")
severe = ~log["lock"] | (log["ber"] > 1e-3)
stretch = (severe != severe.shift(fill_value=False)).cumsum()
lasting = stretch.groupby(stretch).transform("size") >= 10
print(int(severe.astype(float).where(lasting).ffill().sum()))
"""
