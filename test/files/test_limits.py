"""Input past each stated limit is refused by the command itself, with its memory capped."""

import json
import os
import subprocess
import sys
import zipfile

CAP_BYTES = 1_000_000_000  # Of address space, the libraries' included.
CAPPED = f"""
import contextlib, io, json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, ({CAP_BYTES}, {CAP_BYTES}))
from tcu_ros.cli.main import main
results = {{}}
for command in sys.argv[1:]:
    with contextlib.redirect_stderr(io.StringIO()) as err:
        results[command] = main(command.split()), err.getvalue()
print(json.dumps(results))
"""
TEXTS = {
    "deep.yaml": "a: " + "[" * 500_000,
    "laughs.yaml": "a0: &a0 [1]\n"
    + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(30)),
    "aliases.yaml": "a: &a 1\nb: [" + "*a, " * 2000 + "]",
    "deep.geojson": '{"a":' * 200_000,
    "tags.kml": "<kml>" + "<a/>" * 1_000_001 + "</kml>",
    "deep.kml": "<kml>" + "<Placemark>" * 200_000 + "</Placemark>" * 200_000 + "</kml>",
    "entities.gpx": '<!DOCTYPE gpx [<!ENTITY a "aaaa">]><gpx>&a;</gpx>',
    "deep.json": '{"a":' * 200_000,
    "cells.csv": "name,x,y\n" + "a,1,2\n" * 400_000,
    "sites.csv": "name,x,y\n" + "".join(f"s{k},{k},0\n" for k in range(20_001)),
    "columns.csv": "time" + ",a" * 20_000 + "\n0,1",
    "sensors.csv": "time,name,value\n" + "".join(f"0,s{k},1\n" for k in range(10_001)),
}
REFUSALS = {
    "run --uavs 1000000000": "swarm.uavs: must be less than or equal to 1000",
    "run --clusters 1000000000": "deployment.clusters: must be less than or equal to 20000",
    "run --slots 1000000000000": "mission.slots: must be less than or equal to 10000000",
    "run --uavs 1000 --clusters 20000": "1,000 UAVs × 20,000 clusters is over the limit",
    "check huge": "huge: larger than the limit of 1 MB",
    "check --sites huge": "huge: larger than the limit of 20 MB",
    "fit huge": "huge: larger than the limit of 100 MB",
    "check deep.yaml": "deep.yaml: line 1: nesting is deeper than the limit of 20",
    "check laughs.yaml": "over the limit of 200000 values, aliases expanded",
    "check aliases.yaml": "more aliases than the limit of 1000",
    "check --sites deep.geojson": "deep.geojson: nested too deeply",
    "check --sites cells.csv": "cells.csv: more cells than the limit of 1,000,000",
    "check --sites sites.csv": "sites.csv: 20,001 sensors, over the limit of 20,000",
    "check --sites bomb.xlsx": "bomb.xlsx: unpacked, this workbook is over the limit",
    "check --sites bomb.kmz": "bomb.kmz: unpacked, this KMZ file is over the limit",
    "check --sites tags.kml": "tags.kml: more cells than the limit of 1,000,000",
    "check --sites deep.kml": "deep.kml: not valid KML",
    "check --sites entities.gpx": "entities.gpx: it declares XML entities",
    "fit deep.json": "deep.json: nested too deeply",
    "fit bomb.xlsx": "bomb.xlsx: unpacked, this workbook is over the limit",
    "fit columns.csv": "columns.csv: more columns than the limit of 16,384",
    "fit sensors.csv": "sensors.csv: more sensors than the limit of 10,000",
}


def write_files(folder):
    for name, text in TEXTS.items():
        (folder / name).write_text(text)
    with (folder / "huge").open("wb") as stream:
        stream.truncate(4 * CAP_BYTES)  # Sparse, so it takes no room.
    for name, inner, size in (("bomb.xlsx", "xl/sheet1.xml", 101), ("bomb.kmz", "doc.kml", 21)):
        with (
            zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open(inner, "w") as part,
        ):
            for _ in range(size):
                part.write(b" " * 1_000_000)


def test_each_limit_is_enforced_under_a_cap_on_memory(tmp_path):
    write_files(tmp_path)
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *REFUSALS],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)
    for command, message in REFUSALS.items():
        code, err = results[command]
        assert code == 2, command
        assert message in err
