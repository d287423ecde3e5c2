import subprocess

from packaging.version import Version

from nbpc_sionna._version import version


def git(folder, *arguments):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    subprocess.run(["git", "-C", folder, *identity, *arguments], check=True, capture_output=True)


def test_every_commit_raises_the_version(tmp_path):
    git(tmp_path, "init")
    (tmp_path / "CITATION.cff").touch()
    git(tmp_path, "add", ".")
    seen = [Version("0.1.0")]
    for _ in range(2):
        git(tmp_path, "commit", "--allow-empty", "-m", "Change")
        seen.append(Version(version(tmp_path)))
    assert seen[0] < seen[1] < seen[2]
    git(tmp_path, "clone", "--depth=1", tmp_path.as_uri(), "shallow")
    assert Version(version(tmp_path / "shallow")).local.startswith("g")


def test_an_installation_and_an_sdist_state_their_own(tmp_path):
    assert Version(version(tmp_path)).local == "unknown"
    for number, name in enumerate(["nbpc_sionna-0.2.0.dist-info/METADATA", "PKG-INFO"]):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"Name: nbpc_sionna\nVersion: 0.2.{number}\n")
        assert version(tmp_path) == f"0.2.{number}"
