"""What each line of a page is. A page's `blocks` have one of these letters for each of its lines.

The letter is a capital if the page's site repeats the line, as it does its menus and notices.
"""

HEADING, PROSE, ITEM, CELL, CODE = KINDS = "h", "p", "i", "t", "c"
GOES_ON = "n"  # a further line of the block above
