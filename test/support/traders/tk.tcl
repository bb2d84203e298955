# Tk's trader, which has no drags.
lassign $argv width height text
. configure -width $width -height $height -background #00ff00
bind . <ButtonPress> {puts "pressed "}
bind . <Control-c> {clipboard clear; clipboard append $text; puts "copied "}
bind . <Control-v> {catch {clipboard get -type UTF8_STRING} pasted; puts "pasted $pasted"}
