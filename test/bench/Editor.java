// A Swing window with a file's text.
import java.nio.file.*;
import javax.swing.*;

public class Editor {
  public static void main(String[] arguments) throws Exception {
    String text = Files.readString(Path.of(arguments[0]));
    SwingUtilities.invokeLater(() -> {
      JTextArea area = new JTextArea(text);
      area.getCaret().setBlinkRate(0);
      JFrame frame = new JFrame("Editor");
      frame.add(new JScrollPane(area));
      frame.setSize(800, 600);
      frame.setVisible(true);
    });
  }
}
