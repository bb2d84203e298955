# A Qt or GTK window in flat colours, whose context menu has a submenu. With "dock", a Qt window with a dock panel.
# It prints what the user does.
import sys

LABEL = ' ' * 30


def say(*words):
    print(*words, flush=True)


def gtk():
    import gi
    gi.require_versions({'Gdk': '3.0', 'Gtk': '3.0'})
    from gi.repository import Gdk, Gtk
    style = Gtk.CssProvider()
    style.load_from_data(b'#main {background: #f00} #first {background: #0ff} #more {background: #0f0} #item {background: #00f}')
    Gtk.StyleContext.add_provider_for_screen(Gdk.Screen.get_default(), style, 800)
    menu, more = Gtk.Menu(), Gtk.Menu()
    for parent, name in (menu, 'first'), (menu, 'more'), (more, 'item'):
        item = Gtk.MenuItem(label=LABEL, name=name)
        parent.append(item)
        if name == 'more':
            item.set_submenu(more)
        else:
            item.connect('activate', lambda item: say('ran', item.get_name()))
    menu.show_all()
    window = Gtk.Window(default_width=300, default_height=200)
    area = Gtk.EventBox(name='main')
    area.connect('button-press-event', lambda _, event: event.button == 3 and menu.popup_at_pointer(event))
    window.add(area)
    window.show_all()
    Gtk.main()


def qt(with_dock):
    from PyQt5.QtCore import Qt
    from PyQt5 import QtWidgets as Q
    app = Q.QApplication(['sample'])
    app.setCursorFlashTime(0)

    def coloured(kind, colour):
        widget = kind()
        widget.setStyleSheet(f'background: {colour}; border: none')
        return widget

    window = Q.QMainWindow(animated=False)
    window.setCentralWidget(coloured(Q.QLabel, '#f00'))
    window.resize(*((500, 300) if with_dock else (300, 200)))
    menu, more = Q.QMenu(), Q.QMenu()
    menu.setStyleSheet('QMenu {background: #0f0; min-width: 120px}')
    more.setStyleSheet('QMenu {background: #00f; min-width: 120px}')
    menu.addMenu(more)
    more.addAction(' ', lambda: say('ran item'))
    targets = [window.centralWidget()]
    if with_dock:
        dock = Q.QDockWidget()
        dock.setTitleBarWidget(coloured(Q.QLabel, '#ff0'))
        text = coloured(Q.QLineEdit, '#808000')
        text.setMinimumSize(120, 100)
        text.returnPressed.connect(lambda: say('text', text.text()))
        dock.setWidget(text)
        dock.dockLocationChanged.connect(lambda area: area and say('docked', int(area)))
        window.addDockWidget(Qt.LeftDockWidgetArea, dock)
        targets.append(text)
    for target in targets:
        target.setContextMenuPolicy(Qt.CustomContextMenu)
        target.customContextMenuRequested.connect(lambda at, target=target: menu.popup(target.mapToGlobal(at)))
    window.show()
    app.exec()


gtk() if sys.argv[1] == 'gtk' else qt(sys.argv[1] == 'dock')
