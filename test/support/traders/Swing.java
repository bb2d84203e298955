// Swing's trader.
import java.awt.*;
import java.awt.datatransfer.*;
import java.awt.dnd.*;
import java.awt.event.*;
import javax.swing.*;

public class Swing {
  public static void main(String[] words) {
    JPanel panel = new JPanel();
    panel.setBackground(Color.GREEN);
    panel.setPreferredSize(new Dimension(Integer.parseInt(words[0]), Integer.parseInt(words[1])));
    TransferHandler handler = new TransferHandler() {
      public boolean canImport(TransferSupport support) { System.out.println("over "); return true; }
      public boolean importData(TransferSupport support) {
        String text = "";
        try {
          text = (String) support.getTransferable().getTransferData(DataFlavor.stringFlavor);
        } catch (Exception error) {
          error.printStackTrace();
        }
        System.out.println((support.isDrop() ? "dropped " : "pasted ") + text);
        return true;
      }
    };
    panel.setTransferHandler(handler);
    panel.addMouseListener(new MouseAdapter() {
      public void mousePressed(MouseEvent event) { System.out.println("pressed "); }
    });
    new DragSource().createDefaultDragGestureRecognizer(panel, TransferHandler.COPY, gesture -> {
      gesture.startDrag(null, new StringSelection(words[2]), new DragSourceAdapter() {
        public void dragDropEnd(DragSourceDropEvent event) { System.out.println("ended "); }
      });
    });
    Clipboard clipboard = Toolkit.getDefaultToolkit().getSystemClipboard();
    panel.registerKeyboardAction(event -> {
      clipboard.setContents(new StringSelection(words[2]), null);
      System.out.println("copied ");
    }, KeyStroke.getKeyStroke("ctrl C"), JComponent.WHEN_IN_FOCUSED_WINDOW);
    panel.registerKeyboardAction(event -> handler.importData(new TransferHandler.TransferSupport(panel, clipboard.getContents(null))),
      KeyStroke.getKeyStroke("ctrl V"), JComponent.WHEN_IN_FOCUSED_WINDOW);
    JFrame frame = new JFrame();
    frame.add(panel);
    frame.pack();
    frame.setVisible(true);
  }
}
