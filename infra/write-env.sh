#!/bin/sh
# Writes the .env of compose.yaml, with new random secrets:  infra/write-env.sh PROJECT
set -eu

fail() {
    echo "$1" >&2
    exit 1
}
secret() {
    od -An -N24 -tx1 /dev/urandom | tr -d ' \n'
}

file="$(dirname "$0")/.env"
[ -f "${1:-}/params.yaml" ] || fail "Give the folder of a project: $0 PROJECT"
[ ! -e "$file" ] || fail "$file exists, and the stores were made with its secrets. Edit it instead."
project="$(cd "$1" && pwd)"
case "$project" in *\'*) fail "$project has a quote in its name, which .env cannot hold. Rename it." ;; esac
# The service writes to the project, so it runs as the project's owner.
owner="$(ls -dn "$project" | awk '{print $3 ":" $4}')"
[ "${owner%:*}" != 0 ] || fail "$project belongs to root, and the service must not run as root. Change its owner."

umask 077
cat > "$file" <<END
SWARMCAST_PROJECT='$project'
SWARMCAST_USER=$owner
SWARMCAST_API_KEY=$(secret)
POSTGRES_ADMIN_PASSWORD=$(secret)
PGPASSWORD=$(secret)
AWS_ACCESS_KEY_ID=$(secret)
AWS_SECRET_ACCESS_KEY=$(secret)
END
echo "Wrote $file."
