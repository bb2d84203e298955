// The part of the x11 package that wlproxy uses. The package has no types of its own.
declare module 'x11' {
  import type { EventEmitter } from 'node:events';
  import type { Duplex } from 'node:stream';

  /** It returns true to say that it has dealt with an error. */
  export type Callback<T> = (error: Error | null | undefined, reply: T) => boolean | void;

  export interface Rectangle {
    x: number;
    y: number;
    width: number;
    height: number;
  }

  export interface Attributes {
    eventMask?: number;
    overrideRedirect?: number;
    cursor?: number;
  }

  export interface Property {
    type: number;
    format: number;
    bytesAfter: number;
    data: Buffer;
  }

  /** Which fields an event has depends on its name. */
  export interface Event extends Rectangle {
    name: string;
    rawData: Buffer;
    wid: number;
    /** The window that a ConfigureNotify is about. */
    wid1: number;
    /** The window that a ShapeNotify is about, and the one on which a MapNotify is reported. */
    window: number;
    event: number;
    stackMode: number;
    parent: number;
    borderWidth: number;
    overrideRedirect: number | boolean;
    mask: number;
    mode: number;
    atom: number;
    state: number;
    time: number;
    format: number;
    message_type: number;
    data: number[];
    owner: number;
    requestor: number;
    selection: number;
    selectionTimestamp?: number;
    target: number;
    property: number;
  }

  interface Colour {
    R: number;
    G: number;
    B: number;
  }

  export interface Extensions {
    composite: { RedirectSubwindows(window: number, manual: number): void };
    damage: { Add(window: number, region: number): void };
    fixes: {
      SelectSelectionInput(window: number, selection: number, mask: number): void;
      CreateRegion(region: number, rectangles: Rectangle[]): void;
    };
    shape: {
      SelectInput(window: number, enable: number): void;
      GetRectangles(window: number, kind: number, done: Callback<{ rectangles: number[][] }>): void;
    };
    res: {
      QueryClientIds(specs: { client: number; mask: number }[], done: Callback<{ value: number[] }[]>): void;
    };
  }

  export interface Client extends EventEmitter {
    atoms: Record<string, number>;
    atom_names: Record<number, string>;
    require<Name extends keyof Extensions>(name: Name, done: Callback<Extensions[Name]>): void;
    AllocID(): number;
    CreateWindow(
      window: number,
      parent: number,
      ...rest: [
        x: number,
        y: number,
        width: number,
        height: number,
        border: number,
        depth: number,
        kind: number,
        visual: number,
        attributes: Attributes,
      ]
    ): void;
    ChangeWindowAttributes(window: number, attributes: Attributes): void;
    ConfigureWindow(
      window: number,
      values: Partial<Rectangle> & { borderWidth?: number; stackMode?: number },
    ): void;
    DestroyWindow(window: number): void;
    MapWindow(window: number): void;
    UnmapWindow(window: number): void;
    GetGeometry(window: number, done: Callback<{ width: number; height: number; borderWidth: number }>): void;
    GetImage(
      format: number,
      drawable: number,
      ...rest: [
        x: number,
        y: number,
        width: number,
        height: number,
        planes: number,
        done: Callback<{ depth: number; data: Buffer }>,
      ]
    ): void;
    InternAtom(onlyIfExists: boolean, name: string, done: Callback<number>): void;
    GetAtomName(atom: number, done: Callback<string>): void;
    ChangeProperty(
      mode: number,
      window: number,
      name: number,
      type: number,
      format: number,
      data: Buffer | readonly number[],
    ): void;
    DeleteProperty(window: number, name: number): void;
    GetProperty(
      remove: number,
      window: number,
      name: number,
      type: number,
      offset: number,
      length: number,
      done: Callback<Property>,
    ): void;
    SetSelectionOwner(owner: number, selection: number, time: number): void;
    ConvertSelection(
      requestor: number,
      selection: number,
      target: number,
      property: number,
      time: number,
    ): void;
    SendEvent(
      destination: number,
      propagate: number,
      mask: number,
      event: Partial<Event> & { name: string },
    ): void;
    GrabPointer(
      window: number,
      ...rest: [
        ownerEvents: number,
        mask: number,
        pointerMode: number,
        keyboardMode: number,
        confineTo: number,
        cursor: number,
        time: number,
        done: Callback<number>,
      ]
    ): void;
    SetInputFocus(window: number, revertTo: number): void;
    GetInputFocus(done: Callback<{ focus: number }>): void;
    ChangeHosts(mode: number, family: number, address: Buffer): void;
    GetKeyboardMapping(first: number, count: number, done: Callback<number[][]>): void;
    ChangeKeyboardMapping(first: number, keysymsPerKey: number, keysyms: readonly number[]): void;
    GetModifierMapping(done: Callback<number[][]>): void;
    GrabServer(): void;
    UngrabServer(): void;
    KillClient(resource: number): void;
    OpenFont(font: number, name: string): void;
    CreateGlyphCursor(
      cursor: number,
      font: number,
      maskFont: number,
      glyph: number,
      maskGlyph: number,
      fore: Colour,
      back: Colour,
    ): void;
  }

  export interface Display {
    client: Client;
    resource_mask: number;
    screen: { root: number }[];
  }

  const x11: {
    createClient(
      options: { stream: Duplex; display: string; disableBigRequests: boolean },
      done: Callback<Display>,
    ): Client;
  };
  export default x11;
}
