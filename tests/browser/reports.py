"""Opens every kind of report in Chromium, and fails on what a reader would trip on.

Usage: reports.py PROGRAM DIRECTORY. `.ci/browser` installs what this needs and runs it.
"""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

from playwright.sync_api import Page, sync_playwright

HERE = Path(__file__).resolve().parent
WIDTHS_PX = {"wide": 1200, "phone": 360}
MAX_PAGE_BYTES = 300_000
HUNDRED_NODES = "--alpha " + ",".join(str(2 + node % 3) for node in range(100)) + " --beta 1"
FEW_TRIALS = "--set lifetime.trials=500"
ONE_HOST = "--hosts 1 --disks 8 --disk 4TB --ec 4+2 --domain disk"
SMALL_FLEET = "--set fleet.groups=100 --set lifetime.trials=30 --set fleet.advice=false"
SMALL_NODES = "--set 'nodes.*.alpha=3' --set 'nodes.*.beta=1'"

# Each report's name, its number of charts, and its command.
REPORTS: list[tuple[str, int, str]] = [
    ("run", 2, "run mixed-fleet"),
    ("run-lost", 2, "run blind-loss"),
    ("run-no-repairs", 1, "run paper-small --set failures.count=0"),
    ("run-long", 2, "run paper-small --set failures.count=100000 --set file.size=1KiB"),
    ("run-100-nodes", 2, f"run {HUNDRED_NODES} -k 2 -d 4 --set failures.count=300"),
    ("run-awkward", 2, f"run awkward.toml {SMALL_NODES}"),
    ("bounds", 3, "bounds mixed-fleet --tradeoff --sensitivity"),
    ("bounds-100-nodes", 3, f"bounds {HUNDRED_NODES} -k 60 -d 61 --tradeoff"),
    ("bounds-zero", 2, "bounds --alpha 1 --beta 0 -n 3 -k 2 --tradeoff"),
    ("bounds-vast", 3, "bounds --alpha 1e15 --beta 2e13 -n 60 -k 20 --tradeoff"),
    ("bounds-awkward", 3, "bounds awkward.toml --tradeoff"),
    ("bounds-cooperative", 4, "bounds cooperative --set repair.exchange=0 --tradeoff"),
    ("bounds-central", 2, "bounds central"),
    ("bounds-relays", 5, "bounds rack-relays --tradeoff"),
    ("bounds-graphs", 4, "bounds fixed-helpers"),
    ("run-relays", 2, "run relayed-reed-solomon"),
    ("achieve-cooperative", 3, "achieve cooperative --set achieve.trials=5"),
    ("achieve", 3, "achieve mixed-fleet --set achieve.trials=20 --set achieve.repairs=30"),
    ("run-exact", 2, "run --code clay -n 6 -k 4"),
    ("run-liar", 3, "run liar-undefended"),
    ("run-audited", 3, "run liar-audited --set failures.count=50"),
    ("design", 2, "design twelve-servers"),
    ("design-no-links", 1, "design --count 5 --disk 3MB --survive 2"),
    ("compare", 2, "compare -n 10 -k 5 -d 6"),
    ("compare-unequal", 2, "compare two-racks"),
    ("code", 0, "code --code lrc -n 16 -k 12"),
    ("lifetime-racks", 5, f"lifetime seven-racks {FEW_TRIALS}"),
    ("lifetime", 4, "lifetime data-centre --set lifetime.trials=2000"),
    ("lifetime-trace", 4, f"lifetime made-up-trace {FEW_TRIALS}"),
    ("fleet", 5, "fleet mixed-racks --trials 30 --groups 300"),
    ("fleet-no-loss", 4, f"fleet {ONE_HOST} --trials 20 --set lifetime.sampling=plain"),
    ("sweep-fleet", 2, f"sweep fleet twelve-hosts {SMALL_FLEET} --vary fleet.afr=1%,2%,4%"),
    ("lifetime-no-loss", 2, f"lifetime data-centre {FEW_TRIALS} --set lifetime.sampling=plain"),
    (
        "sweep-lifetime",
        2,
        f"sweep lifetime data-centre {FEW_TRIALS} --vary nodes.1.afr=0.1%,1%,10%",
    ),
    ("sweep-grid", 4, "sweep bounds mixed-fleet --vary d=3..7 --vary k=1..7"),
    ("sweep-dense", 2, "sweep bounds mixed-fleet --vary nodes.cloud.alpha=1..2000"),
    ("sweep-units", 2, "sweep run paper-small --vary file.size=1..4KiB"),
    ("sweep-words", 2, "sweep run blind-loss --vary repair.mode=blind,certified,<b>"),
    ("bench", 4, "bench --milliseconds 1"),
    ("bench-codes", 1, "bench -n 6 -k 4 --code clay --code replication --milliseconds 1"),
]


def saved_faults(page: Page) -> list[str]:
    """Saves each chart as a reader would, and compares the file with the chart shown."""
    faults = []
    for figure in page.locator("figure").all():
        with page.expect_download() as download:
            figure.get_by_text("Save as SVG").click()
        saved = ElementTree.parse(download.value.path())
        labels = ["".join(text.itertext()) for text in saved.iterfind(".//{*}text")]
        if not labels or labels != figure.locator(".wide text").all_text_contents():
            faults.append(f"{download.value.suggested_filename} is not the chart shown")
    return faults


def faults_of(page: Page, report: Path, charts: int) -> list[str]:
    faults: list[str] = []
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda sent: faults.extend({sent.url} - {report.as_uri()}))
    page.goto(report.as_uri())
    if report.stat().st_size > MAX_PAGE_BYTES:
        faults.append(f"the page has {report.stat().st_size} bytes")
    if page.locator("figure").count() != charts:
        faults.append(f"there are {page.locator('figure').count()} charts, not {charts}")
    for name, width in WIDTHS_PX.items():
        page.set_viewport_size({"width": width, "height": 800})
        faults += [f"{name}: {fault}" for fault in page.evaluate((HERE / "faults.js").read_text())]
        page.screenshot(path=report.with_suffix(f".{name}.png"), full_page=True)
    return faults + saved_faults(page)


def main(program: Path, directory: Path) -> int:
    directory.mkdir(parents=True)
    failed = False
    with sync_playwright() as playwright:
        chromium = shutil.which(os.environ.get("CHROMIUM", "chromium"))
        browser = playwright.chromium.launch(executable_path=chromium)
        for name, charts, command in REPORTS:
            report = directory / f"{name}.html"
            arguments = [str(program), *shlex.split(command), "--report", str(report)]
            subprocess.run(arguments, cwd=HERE, check=True, stdout=subprocess.DEVNULL)
            with browser.new_page(offline=True) as page:
                faults = faults_of(page, report, charts)
            print(f"{name}: {'FAILED' if faults else 'ok'}", *faults, sep="\n  ")
            failed |= bool(faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve()))
