export const energyidOptions = {};
