// The least of GLFW apps: a window whose colour changes at every swap.
#include <GLFW/glfw3.h>

int main() {
  if (!glfwInit()) return 1;
  GLFWwindow* window = glfwCreateWindow(320, 240, "GLFW", nullptr, nullptr);
  if (!window) return 1;
  glfwMakeContextCurrent(window);
  glfwSwapInterval(1);
  for (unsigned frame = 0; !glfwWindowShouldClose(window); frame++) {
    glClearColor(static_cast<float>(frame % 200) / 200, 0.4f, 0.6f, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    glfwSwapBuffers(window);
    glfwPollEvents();
  }
}
