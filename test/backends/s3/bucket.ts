import { PutObjectCommand, paginateListObjectsV2 } from '@aws-sdk/client-s3';
import { S3Fs } from 'stratafs/s3';
import { onTestFinished } from 'vitest';
import { s3ClientAt } from '../../servers/s3.js';

/** An empty bucket on a running server, in the shape that the object-store cases take. */
export async function s3Bucket(server) {
  const { client, credentials } = server;
  const Bucket = await server.createBucket();
  return {
    name: Bucket,
    port: server.port,
    keysPerDelete: 1000,
    secrets: [...Object.values(credentials), 'Signature='],
    mount({ port = server.port, prefix, bucket = Bucket, timeoutMs, fsOptions, ...options }) {
      const own = s3ClientAt(port, { requestHandler: { socketTimeout: timeoutMs }, ...options });
      onTestFinished(() => own.destroy());
      return new S3Fs({ client: own, bucket, prefix, ...fsOptions });
    },
    put: (Key, data) => client.send(new PutObjectCommand({ Bucket, Key, Body: Buffer.from(data) })),
    async keys() {
      const keys = [];
      for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket })) keys.push(...Contents);
      return keys.map(({ Key }) => Key);
    },
  };
}
