// Qt's trader.
import QtQuick 2.15
import QtQuick.Window 2.15

Window {
    property var words
    width: words[0]
    height: words[1]
    visible: true
    color: "#00ff00"

    Rectangle { id: icon; width: 60; height: 60; color: "blue"; visible: false }
    Item {
        id: load
        Drag.active: mouse.drag.active
        Drag.dragType: Drag.Automatic
        Drag.hotSpot: Qt.point(30, 30)
        Drag.supportedActions: Qt.CopyAction
        Drag.mimeData: ({ "text/plain": words[2] })
        Drag.onDragFinished: console.log("ended ")
    }
    MouseArea {
        id: mouse
        anchors.fill: parent
        drag.target: load
        onPressed: console.log("pressed ")
    }
    DropArea {
        anchors.fill: parent
        onPositionChanged: console.log("over ")
        onEntered: console.log("over ")
        onDropped: { console.log("dropped " + drop.text); drop.accept(Qt.CopyAction) }
    }
    TextInput { id: field; visible: false }
    Shortcut {
        sequence: "Ctrl+C"
        onActivated: { field.text = words[2]; field.selectAll(); field.copy(); console.log("copied ") }
    }
    Shortcut {
        sequence: "Ctrl+V"
        onActivated: { field.text = ""; field.paste(); console.log("pasted " + field.text) }
    }
    Component.onCompleted: icon.grabToImage(result => load.Drag.imageSource = result.url)
}
