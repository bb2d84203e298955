// A red window with a text field, which prints its text when Return is pressed.
import java.awt.Color;
import javax.swing.*;

public class Field {
  public static void main(String[] args) {
    SwingUtilities.invokeLater(() -> {
      JTextField field = new JTextField();
      field.setBackground(Color.RED);
      field.addActionListener(event -> {
        System.out.println("text <" + field.getText() + ">");
        field.setText("");
      });
      JFrame frame = new JFrame();
      frame.add(field);
      frame.setSize(300, 200);
      frame.setVisible(true);
    });
  }
}
