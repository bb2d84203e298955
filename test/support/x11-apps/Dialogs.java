// A Swing window that opens a modal dialog at a click.
import java.awt.*;
import java.awt.event.*;
import javax.swing.*;

public class Dialogs {
  static <T extends Window & RootPaneContainer> void show(T window, int colour, int width, int height) {
    window.getContentPane().setBackground(new Color(colour));
    window.getContentPane().setPreferredSize(new Dimension(width, height));
    window.pack();
    window.setLocationRelativeTo(window.getOwner());
    window.setVisible(true);
  }

  public static void main(String[] arguments) {
    JFrame frame = new JFrame("Dialogs");
    frame.getContentPane().addMouseListener(new MouseAdapter() {
      public void mouseReleased(MouseEvent event) {
        show(new JDialog(frame, "Question", true), 0x0000ff, 160, 60);
      }
    });
    SwingUtilities.invokeLater(() -> show(frame, 0xff0000, 300, 200));
  }
}
