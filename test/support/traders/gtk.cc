// GTK 3's trader. It declares what it uses of the library, so that it needs no headers.
#include <cstdio>
#include <cstdlib>

using Object = void *;
extern "C" {
void gtk_init(int *, char ***);
void gtk_main();
Object gtk_window_new(int);
void gtk_window_set_default_size(Object, int, int);
Object gtk_event_box_new();
void gtk_container_add(Object, Object);
void gtk_widget_show_all(Object);
void gtk_drag_source_set(Object, int, Object, int, int);
void gtk_drag_source_add_text_targets(Object);
void gtk_drag_set_icon_pixbuf(Object, Object, int, int);
void gtk_drag_dest_set(Object, int, Object, int, int);
void gtk_drag_dest_add_text_targets(Object);
int gtk_selection_data_set_text(Object, const char *, int);
char *gtk_selection_data_get_text(Object);
Object gtk_clipboard_get(Object);
void gtk_clipboard_set_text(Object, const char *, int);
char *gtk_clipboard_wait_for_text(Object);
Object gdk_atom_intern(const char *, int);
int gdk_event_get_keyval(Object, unsigned *);
Object gdk_pixbuf_new(int, int, int, int, int);
void gdk_pixbuf_fill(Object, unsigned);
void cairo_set_source_rgb(Object, double, double, double);
void cairo_paint(Object);
unsigned long g_signal_connect_data(Object, const char *, void *, Object, Object, int);
}

constexpr int FIRST_BUTTON = 1 << 8, COPY = 2, MOVE = 4, ALL_DEFAULTS = 7;
static const char *text;
static Object icon;

static void say(const char *what, const char *detail = "") {
  printf("%s %s\n", what, detail ? detail : "");
  fflush(stdout);
}

template <typename Lambda> static void on(Object widget, const char *signal, Lambda act) {
  g_signal_connect_data(widget, signal, reinterpret_cast<void *>(+act), nullptr, nullptr, 0);
}

int main(int, char **argv) {
  text = argv[3];
  gtk_init(nullptr, nullptr);
  Object window = gtk_window_new(0), box = gtk_event_box_new();
  icon = gdk_pixbuf_new(0, 0, 8, 60, 60);
  gtk_window_set_default_size(window, atoi(argv[1]), atoi(argv[2]));
  gtk_container_add(window, box);
  gdk_pixbuf_fill(icon, 0x0000ffff);
  gtk_drag_source_set(box, FIRST_BUTTON, nullptr, 0, getenv("ONLY_MOVES") ? MOVE : COPY);
  gtk_drag_source_add_text_targets(box);
  gtk_drag_dest_set(box, ALL_DEFAULTS, nullptr, 0, COPY | MOVE);
  gtk_drag_dest_add_text_targets(box);
  on(box, "draw", [](Object, Object cairo) { return cairo_set_source_rgb(cairo, 0, 1, 0), cairo_paint(cairo), 1; });
  on(box, "button-press-event", []() { return say("pressed"), 0; });
  on(box, "drag-begin", [](Object, Object drag) { gtk_drag_set_icon_pixbuf(drag, icon, 30, 30); });
  on(box, "drag-end", []() { say("ended"); });
  on(box, "drag-motion", []() { return say("over"), 0; });
  on(box, "drag-data-delete", []() { say("deleted"); });
  on(box, "drag-data-get", [](Object, Object, Object data) { gtk_selection_data_set_text(data, text, -1); });
  on(box, "drag-data-received",
     [](Object, Object, int, int, Object data) { say("dropped", gtk_selection_data_get_text(data)); });
  on(window, "key-press-event", [](Object, Object event) {
    unsigned key = 0;
    gdk_event_get_keyval(event, &key);
    Object clipboard = gtk_clipboard_get(gdk_atom_intern("CLIPBOARD", 0));
    if (key == 'c') gtk_clipboard_set_text(clipboard, text, -1), say("copied");
    if (key == 'v') say("pasted", gtk_clipboard_wait_for_text(clipboard));
    return 1;
  });
  gtk_widget_show_all(window);
  gtk_main();
}
