#!/usr/bin/env bash
# Calibrates on the first half of each moving run in a folder, and scores the second half. A run that calibrate refuses is left out.
# Usage: halves.sh SKEWD FOLDER [replay flags...]
# With MISCALIBRATE=0.3, each anchor's ranges first get an offset of their own, from 0 to twice 0.3 m.
# Each run is a folder with anchors.csv, ranges.csv (time,tag,anchor,range), truth.csv and meta.json.
set -euo pipefail
skewd=$1 folder=$2
shift 2
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

# score prints the RMSE and the share inside the 95 % ellipse, leaving out the first 2 s of the cold start.
score() {
  "$skewd" replay "$@" "$work/second.csv" | awk -F, -v from="$middle" 'NR == 1 || $1 >= from + 2' >"$work/track.csv"
  "$skewd" eval --truth "$run/truth.csv" --format csv "$work/track.csv" | awk -F, 'END { printf " %s (%.0f %%) |", $4, 100 * $12 }'
}

echo '| Run | Uncalibrated | With truth | Without truth |'
echo '|---|---|---|---|'
for meta in "$folder"/*/meta.json; do
  grep -q '"platform": *"static"' "$meta" && continue
  run=$(dirname "$meta")
  height=$(sed -n 's/.*"tag_height": *\([0-9.-][0-9.]*\).*/--tag-height=\1/p' "$meta")
  middle=$(awk -F, 'NR == 2 { first = $1 } END { printf "%.3f", (first + $1) / 2 }' "$run/ranges.csv")
  awk -F, -v OFS=, -v middle="$middle" -v size="${MISCALIBRATE:-0}" -v first="$work/first.csv" -v second="$work/second.csv" '
    NR == 1 { print >first; print >second; next }
    !($3 in offset) { offset[$3] = 2 * size * (++anchors * 0.618034 % 1) }
    { $4 += offset[$3]; print >($1 < middle ? first : second) }' "$run/ranges.csv"
  site=(--anchors "$run/anchors.csv" ${height:+"$height"})

  "$skewd" calibrate "${site[@]}" --truth "$run/truth.csv" "$work/first.csv" >"$work/truth.yaml" &&
    "$skewd" calibrate "${site[@]}" "$work/first.csv" >"$work/walk.yaml" ||
    { echo "$(basename "$run") is left out" >&2 && continue; }
  printf '| %s |' "$(basename "$run")"
  score "${site[@]}" "$@"
  score -c "$work/truth.yaml" ${height:+"$height"} "$@"
  score -c "$work/walk.yaml" ${height:+"$height"} "$@"
  echo
done | awk '{ print; for (i = 0; i < 3; i++) logs[i] += log($(4 + 4 * i)) }
  END { printf "| Geometric mean | %.3f | %.3f | %.3f |\n", exp(logs[0] / NR), exp(logs[1] / NR), exp(logs[2] / NR) }'
