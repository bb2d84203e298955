# A Tk app in flat colours, which prints what the user does and runs each line of its stdin.
fconfigure stdout -buffering line -encoding utf-8
fconfigure stdin -encoding utf-8
fileevent stdin readable {uplevel #0 [gets stdin]}

proc report {window} {
  bind $window <ButtonPress> [list puts "click $window %b %x %y"]
  bind $window <KeyPress> [list puts "key $window %K"]
  bind $window <FocusIn> [list puts "focus $window"]
  bind $window <Configure> [list puts "size $window %w %h"]
}
proc window {name colour width height} {
  toplevel $name -background $colour -width $width -height $height -class Sample
  report $name
  wm protocol $name WM_DELETE_WINDOW [list puts "close $name"]
}
proc item {menu kind colour args} {
  $menu add $kind -label [string repeat " " 30] -background $colour -activebackground $colour {*}$args
}

wm withdraw .
window .main #ff0000 300 200
menu .menu -tearoff 0
menu .menu.more -tearoff 0
item .menu command #00ffff -command {puts first}
item .menu cascade #00ff00 -menu .menu.more
item .menu.more command #0000ff -command {puts item}
bind .main <3> {tk_popup .menu %X %Y}
