"""Charts, written straight to SVG.

A ``Figure`` holds panels. A ``Panel`` has two axes, and draws data in the styles that the figure's legend then
names. Sizes are points. A plotting library would spend longer on a report's figures than the study does on its
numbers, and these few kinds of chart need little of one.
"""
