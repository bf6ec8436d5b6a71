// Makes the user's files ready to send.
const MOST_BYTES = 47 << 20; // What fits in a request's body once it is base64.
const LARGE_BYTES = 1 << 20;

export async function packed(files) {
  const blobs = await Promise.all(files.map(squeezed));
  if (blobs.reduce((sum, blob) => sum + blob.size, 0) > MOST_BYTES) {
    throw new Error(`Even compressed, these files are over ${MOST_BYTES >> 20} MB. Send this case with “headframe jobs submit”.`);
  }
  return Promise.all(files.map(async ({ name }, index) => ({ name, data: await base64(blobs[index], name) })));
}

/** The gateway unpacks gzip whatever a file is called. */
function squeezed(file) {
  if (file.size < LARGE_BYTES || /\.(zip|xlsx|gz|parquet)$/i.test(file.name)) return file;
  return new Response(file.stream().pipeThrough(new CompressionStream("gzip"))).blob();
}

function base64(blob, name) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(blob.size ? reader.result.slice(reader.result.lastIndexOf(",") + 1) : "");
    reader.onerror = () => reject(new Error(`${name} could not be read. If it is a folder, zip it or choose the files in it.`));
    reader.readAsDataURL(blob);
  });
}
