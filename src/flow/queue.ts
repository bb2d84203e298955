/** First in, first out. An array's `shift` takes time in proportion to its length once it is long. */
export class Queue<T> {
  private items: (T | undefined)[] = [];
  private first = 0;

  get length(): number {
    return this.items.length - this.first;
  }

  push(item: T): void {
    this.items.push(item);
  }

  peek(): T | undefined {
    return this.items[this.first];
  }

  shift(): T | undefined {
    if (this.length === 0) return undefined;
    const item = this.items[this.first];
    this.items[this.first++] = undefined;
    if (this.length === 0) {
      this.items.length = this.first = 0;
    } else if (this.first >= 1024 && this.first >= this.length) {
      this.items = this.items.slice(this.first);
      this.first = 0;
    }
    return item;
  }
}
