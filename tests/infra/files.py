"""What the deployment files say, for the tests that check them and for those that run their commands."""

import json
import re
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
INFRA = ROOT / "infra"
DOCKERFILES = sorted((INFRA / "images").glob("*.Dockerfile"))
COMPOSE = yaml.safe_load((INFRA / "compose.yaml").read_text())
KUSTOMIZATION = yaml.safe_load((INFRA / "kubernetes/kustomization.yaml").read_text())
MANIFESTS = {
    (each["kind"], each["metadata"]["name"]): each
    for name in KUSTOMIZATION["resources"]
    for each in yaml.safe_load_all((INFRA / "kubernetes" / name).read_text())
}

RAY = MANIFESTS["RayCluster", "ray"]["spec"]
RAY_GROUPS = {"head": RAY["headGroupSpec"], "worker": RAY["workerGroupSpecs"][0]}
JOBS = {name: MANIFESTS["CronJob", name]["spec"]["jobTemplate"]["spec"] for name in ("daily", "retrain", "prune")}
PODS = {
    "service": MANIFESTS["Deployment", "service"]["spec"]["template"],
    **{name: job["template"] for name, job in JOBS.items()},
    **{name: group["template"] for name, group in RAY_GROUPS.items()},
}


def container(pod):
    (only,) = PODS[pod]["spec"]["containers"]
    return only


def all_containers(pod):
    """With those that run first, and the autoscaler that KubeRay adds to the head's pod."""
    found = [*PODS[pod]["spec"].get("initContainers", []), container(pod)]
    if pod == "head":
        options = {name: value for name, value in RAY["autoscalerOptions"].items() if name != "idleTimeoutSeconds"}
        found.append({"name": "autoscaler", "image": container(pod)["image"], **options})
    return found


def ray_options(node):
    """The options that KubeRay gives `ray start` from the manifest, for the head or a worker."""
    return [f"--{name}={value}" for name, value in RAY_GROUPS[node]["rayStartParams"].items()]


def instructions(dockerfile, keyword):
    """What follows the keyword, wherever it starts an instruction."""
    text = (INFRA / "images" / dockerfile).read_text().replace("\\\n", " ")
    return re.findall(rf"^{keyword} +(.*)$", text, flags=re.MULTILINE)


def command_in(instruction):
    return json.loads(instruction[instruction.index("[") :])


def image_variables(dockerfile):
    return dict(pair.split("=") for line in instructions(dockerfile, "ENV") for pair in line.split())
