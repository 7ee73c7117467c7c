#!/bin/sh
test -e "$3/allowed" && cp "$1" "$2"
