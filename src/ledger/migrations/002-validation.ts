export const validateReadings = '';
