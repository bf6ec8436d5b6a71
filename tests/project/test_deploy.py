"""What can be checked of the containers without a container engine."""

import subprocess

from ruamel.yaml import YAML

from headframe import catalog
from headframe_cli.servers import SERVICE_GRPC_PORT
from tests.support import outside
from tests.support.platform import headframe


def test_compose_describes_the_same_set_as_up():
    command = [outside.program("docker-compose"), "config"]
    containers = YAML(typ="safe").load(subprocess.check_output(command, cwd=outside.ROOT, text=True))["services"]
    assert set(containers) == {"gateway", *catalog.services()}
    for name, container in containers.items():
        assert container["command"][:2] == ["serve", name]
        assert (outside.ROOT / container["build"]["dockerfile"]).is_file()
    flags = containers["gateway"]["command"][2:]
    assert set(flags) == {"--no-auth", *(f"--replica={name}={name}:{SERVICE_GRPC_PORT}" for name in catalog.services())}
    assert all(flag.partition("=")[0] in headframe("serve", "--help").stdout for flag in flags)
