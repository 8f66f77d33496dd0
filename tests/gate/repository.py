"""A base, a file that extends it, and git in the current folder."""

import subprocess

BASE = """kind = "base"
name = "Shared"
[requirements]
tta = "6 s"
t_alpha = "1 min"
alpha = 1e-2
beta = 1e-2
"""
CHILD = """extends = "base.toml"
[metric]
type = "cn0"
rate = "1 Hz"
nominal = { mean = "44 dB-Hz", variation = "3 dB" }
tuned = { mean = "37 dB-Hz" }
actual = { mean = "34 dB-Hz" }
"""
# The FMA's bound for these two files: the paper's Case 1, as in tests/reference/bounds.csv.
RISK = 1.1123e-3


def git(*arguments):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    done = subprocess.run(["git", *identity, *arguments], check=True, capture_output=True)
    return done.stdout.decode().strip()


def commit():
    git("init")
    git("add", "-A")
    git("commit", "--no-gpg-sign", "--no-verify", "-m", "step")
    return git("rev-parse", "HEAD")
