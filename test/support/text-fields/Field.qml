// A red window with a text field, which prints its text when Return is pressed.
import QtQuick 2.7
import QtQuick.Window 2.2

Window {
  visible: true; width: 300; height: 200; color: "red"
  TextInput {
    anchors.fill: parent; focus: true
    onPreeditTextChanged: console.log("composing <" + preeditText + ">")
    onAccepted: { console.log("text <" + text + ">"); text = "" }
  }
}
