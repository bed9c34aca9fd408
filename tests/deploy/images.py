"""Images built and run with buildah. Needs root."""

import asyncio
import json
import os
import signal
import ssl
import subprocess
from contextlib import asynccontextmanager
from pathlib import Path

from tests.support.processes import need, run, running

GRACE_PERIOD = 30
LOOPBACK = "127.0.0.1"


class Image:
    """An image and one container of it, in a store of their own."""

    def __init__(self, store, base, dockerfile, context):
        self._command = (need("buildah"), "--root", store / "root", "--runroot", store / "run", "--storage-driver=vfs")
        scratch = self._buildah("from", "scratch")
        self._buildah("add", scratch, base, "/")
        self._buildah("config", "--env", "PATH=/usr/sbin:/usr/bin", scratch)
        self._buildah("commit", "--rm", scratch, "base")
        # pip trusts what this machine trusts. Only Docker's format keeps a health check.
        trust = f"{ssl.get_default_verify_paths().cafile}:/etc/ssl/certs/ca-certificates.crt:ro"
        options = ("--isolation=chroot", "--pull-never", "--format=docker", "--build-arg=BASE=base", "--volume", trust)
        self._buildah("bud", *options, "--file", dockerfile, "--tag", "pointbridge", context)
        self.config = json.loads(self._buildah("inspect", "--type=image", "pointbridge"))["Docker"]["config"]
        self._container = self._buildah("from", "--pull-never", "pointbridge")
        self.root = Path(self._buildah("mount", self._container))

    def _buildah(self, *arguments):
        done = subprocess.run([*self._command, *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def command(self, *command, options=()):
        return *self._command, "run", "--isolation=chroot", "--cap-drop=all", *options, self._container, "--", *command

    @asynccontextmanager
    async def serving(self, *arguments, options=()):
        """Yields the bridge's process id."""
        command = (
            "sh",
            "-c",
            'echo $$; exec "$0" "$@"',
            *self.config["Entrypoint"],
            *(arguments or self.config["Cmd"]),
        )
        async with running(*self.command(*command, options=options)) as buildah:
            await buildah.prints("is running", timeout=120)
            bridge = int(buildah.out.split()[0])
            try:
                yield bridge
            finally:
                os.kill(bridge, signal.SIGTERM)  # buildah would not pass it on
                killing = asyncio.get_running_loop().call_later(GRACE_PERIOD, os.kill, bridge, signal.SIGKILL)
                outcome = await buildah.wait()
                killing.cancel()
        assert outcome.status == 0, outcome.err

    async def health(self, *options):
        return await run(*self.command(*self.config["Healthcheck"]["Test"][1:], options=options))


def variables(environment):
    return [f"--env={name}={value}" for name, value in environment.items()]


def on_loopback(ports):
    """The variables that move sections to these ports, since buildah's containers share this machine's network."""
    hosts = {f"POINTBRIDGE_{section}__HOST": LOOPBACK for section in ports}
    return hosts | {f"POINTBRIDGE_{section}__PORT": port for section, port in ports.items()}
