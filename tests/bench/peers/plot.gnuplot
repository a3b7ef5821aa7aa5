# Draws ratios.tsv, whose columns are the work, milepost's lead, the target or 0, and a label.
set datafile separator tab
stats 'ratios.tsv' using 2 nooutput
set terminal svg size 920, 90 + 18 * STATS_records font 'sans-serif,12' noenhanced background 'white'
set output 'performance.svg'
set encoding utf8
set title 'How many times better than the peer'
set logscale x
low = STATS_min < 0.5 ? STATS_min / 2 : 0.5
set xrange [low:STATS_max * 4 < 100 ? 100 : STATS_max * 4]
set yrange [STATS_records - 0.3:-0.7]
set format x '%g×'
set ytics scale 0
set xtics nomirror
set border 1
set grid xtics
set key below
set style fill solid noborder
set arrow from 1, graph 0 to 1, graph 1 nohead front
plot 'ratios.tsv' using 2:0:(1):2:($0 - 0.35):($0 + 0.35):($2 < $3 ? 0xd55e00 : 0x0072b2):ytic(1) \
        with boxxyerror linecolor rgb variable notitle, \
    '' using ($3 > 0 ? $3 : NaN):0 with points pointtype 13 pointsize 0.7 linecolor 'black' \
        title 'target', \
    '' using ($2 < $3 ? $3 : $2 < 1 ? 1 : $2):0:4 with labels left offset 1, 0 notitle
