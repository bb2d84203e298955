// A Swing app in flat colours, which prints what the user does. Its menus are too large for its window.
import java.awt.*;
import java.awt.event.*;
import javax.swing.*;

public class Swing {
  static <T extends JComponent> T coloured(T part, int colour, int width, int height) {
    part.setOpaque(true);
    part.setBackground(new Color(colour));
    part.setPreferredSize(new Dimension(width, height));
    return part;
  }

  static void show() {
    JFrame frame = new JFrame("Swing");
    JPanel panel = coloured(new JPanel(null), 0xff0000, 300, 200);
    JTextField field = new JTextField();
    field.setBounds(100, 160, 150, 24);
    field.getCaret().setBlinkRate(0);
    field.addActionListener(event -> System.out.println("text " + field.getText()));
    JComboBox<String> box = new JComboBox<>(new String[] {"one", "two", "three"});
    box.setRenderer((list, text, index, selected, focused) -> coloured(new JLabel(text), index == 2 ? 0xff00ff : 0xffffff, 80, 40));
    box.setBounds(10, 160, 80, 24);
    box.addActionListener(event -> System.out.println("chose " + box.getSelectedItem()));
    panel.add(field);
    panel.add(box);
    JMenuItem item = coloured(new JMenuItem("item"), 0x0000ff, 120, 60);
    item.addActionListener(event -> System.out.println("item"));
    JMenu submenu = coloured(new JMenu("more"), 0x00ff00, 160, 60);
    submenu.add(item);
    JPopupMenu menu = new JPopupMenu();
    menu.add(coloured(new JMenuItem("first"), 0x00ffff, 160, 60));
    menu.add(submenu);
    panel.setComponentPopupMenu(menu);
    panel.addMouseListener(new MouseAdapter() {
      public void mousePressed(MouseEvent event) {
        System.out.println("click " + event.getButton() + " " + event.getX() + " " + event.getY());
      }
    });
    frame.setContentPane(panel);
    frame.setDefaultCloseOperation(JFrame.EXIT_ON_CLOSE);
    frame.pack();
    frame.setLocationRelativeTo(null);
    frame.setVisible(true);
  }

  public static void main(String[] arguments) {
    SwingUtilities.invokeLater(Swing::show);
  }
}
