# A red window with a text field, which prints its text when Return is pressed.
import gi
gi.require_version('Gtk', '3.0')
from gi.repository import Gtk

style = Gtk.CssProvider()
style.load_from_data(b'entry { background: red; }')
field = Gtk.Entry()
field.get_style_context().add_provider(style, 800)
field.connect('activate', lambda _: (print(f'text <{field.get_text()}>', flush=True), field.set_text('')))
Gtk.Window(child=field, default_width=300, default_height=200).show_all()
Gtk.main()
