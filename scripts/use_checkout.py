"""Make this environment import minifleet from the checkout, so that edits apply at once."""

import sysconfig
from pathlib import Path

source = Path(__file__).resolve().parents[1] / "src"
hook = Path(sysconfig.get_path("purelib")) / "minifleet_checkout.pth"
hook.write_text(f"import sys; sys.path.insert(0, {str(source)!r})\n")
