#!/bin/sh
# Makes sure of a Node.js that can build the web app. If the one on the PATH cannot, it gets one into the folder
# named, whose node_modules/.bin the caller must put first on the PATH.
set -eu

is_new_enough() {
	node -e 'const [major, minor] = process.versions.node.split(".").map(Number)
		process.exit(major > 22 || (major === 22 && minor >= 12) || (major === 20 && minor >= 19) ? 0 : 1)' 2>/dev/null
}

PATH="$1/node_modules/.bin:$PATH"
is_new_enough && command -v npm >/dev/null && exit 0
"$(dirname "$0")/install-missing.sh" npm
is_new_enough && exit 0

found=$(node --version)
echo "Node.js $found is too old for the web app. Getting Node.js 22 into $1" >&2
mkdir -p "$1"
npm install --prefix "$1" --silent --no-audit --no-fund node@22 npm@10 || true
hash -r
is_new_enough && exit 0

echo "That failed. Install Node.js 22.12 or later from https://nodejs.org in place of $found, and run make again." >&2
exit 1
