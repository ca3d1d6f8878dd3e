export class Appliances {}
