# A red window with a text field, which prints its text when Return is pressed.
fconfigure stdout -buffering line -encoding utf-8
pack [entry .field -background red -textvariable text] -ipady 80 -ipadx 60
bind .field <Return> {puts "text <$text>"; set text ""}
focus .field
