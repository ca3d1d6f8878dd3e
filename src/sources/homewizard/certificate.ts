/** A certificate's base64, without the lines around it. A form's field may have lost the line breaks. */
export function base64Of(certificate: string): string {
  return certificate.replace(/-----(BEGIN|END) CERTIFICATE-----|\s/g, '');
}

export function pemOf(certificate: string): string {
  const lines = base64Of(certificate).replace(/.{1,64}/g, '$&\n');
  return `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`;
}
