export class Rules {}
