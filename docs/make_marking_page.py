"""Take docs/marking-page.png from the demo's synthetic class.

python docs/make_marking_page.py DEMO_FOLDER     # as made by `rslab-course demo --out`
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from autograder.instructor.commands.demo.students import TO_TRY

PICTURE = Path(__file__).with_name("marking-page.png")
COMMAND = [
    sys.executable,
    "-c",
    "import sys; from autograder.instructor.cli import main; sys.exit(main())",
]


def photograph(address: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu"]
        )
        page = browser.new_page(viewport={"width": 1366, "height": 680})
        page.goto(f"{address}#written_acceptance//waiting")
        page.locator("#rows button", has_text=r"\mathbb E").click()
        expect(page.locator("#walk")).to_be_visible()
        page.click("#walk")
        expect(page.locator("#walk")).to_be_hidden()
        page.keyboard.type("123c")
        page.fill("#comment", "In (c), each $x$ is as likely to be *kept*, but not to be proposed.")
        page.keyboard.press("Enter")
        expect(page.locator("#preview")).to_be_visible()
        page.mouse.move(0, 0)
        page.screenshot(path=PICTURE)
    with Image.open(PICTURE) as picture:
        small = picture.convert("RGB").quantize(256, dither=Image.Dither.NONE)
    small.save(PICTURE, optimize=True)


def main(demo: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        course = shutil.copytree(Path(demo, "course"), Path(scratch, "course"))
        words = ["mark", TO_TRY[0], "--no-browser", "--port", "0"]
        with subprocess.Popen(COMMAND + words, cwd=course, stdout=subprocess.PIPE) as server:
            try:
                found = (re.search(r"http://\S+", line.decode()) for line in server.stdout)
                photograph(next(filter(None, found))[0])
            finally:
                server.kill()


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 2 else sys.exit(__doc__)
