import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_demo_runs_from_a_wheel_and_leaves_nothing(make_stack):
    stack = make_stack(redis_url="unix:///no/such/server")
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    build = ["wheel", "--no-deps", "--no-build-isolation", "--no-index", "-w", stack.folder, ROOT]
    subprocess.run([*pip, *build], check=True)
    # An environment of its own, which borrows our libraries but cannot see the checkout.
    home = stack.folder / "installed"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
    (wheel,) = stack.folder.glob("*.whl")
    install = ["--python", home / "bin/python", "install", "--no-deps", "--no-index", wheel]
    subprocess.run([*pip, *install], check=True)
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    (temporary := stack.folder / "data").mkdir()

    env = stack.env | {"TMPDIR": str(temporary)}
    demo = subprocess.run(
        [home / "bin/lotline", "demo"], env=env, cwd=stack.folder, capture_output=True, text=True
    )

    assert (demo.returncode, demo.stderr) == (0, "")
    for expected in ("405.66 h in 3 blocks, proven optimal", "Added: RUSH-1", "trail verified"):
        assert expected in demo.stdout
    assert not stack.processes()
    assert not list(temporary.iterdir())
