// A gRPC server with the standard health and reflection services, and a client for it.
//
//	grpc serve ADDRESS [CERTIFICATE KEY]
//	grpc call ADDRESS AUTHORITY tls|plain [AUTHORIZATION]
package main

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"log"
	"net"
	"os"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/reflection"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
)

func main() {
	if os.Args[1] == "serve" {
		serve(os.Args[2], os.Args[3:])
	} else {
		call(os.Args[2], os.Args[3], os.Args[4] == "tls", os.Args[5:])
	}
}

func serve(address string, keyPair []string) {
	options := []grpc.ServerOption{grpc.UnaryInterceptor(withTrailer)}
	if len(keyPair) > 0 {
		options = append(options, grpc.Creds(must(credentials.NewServerTLSFromFile(keyPair[0], keyPair[1]))))
	}
	server := grpc.NewServer(options...)
	healthpb.RegisterHealthServer(server, health.NewServer())
	reflection.Register(server)
	log.Fatal(server.Serve(must(net.Listen("tcp", address))))
}

func withTrailer(ctx context.Context, request any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
	grpc.SetTrailer(ctx, metadata.Pairs("last-word", "bye"))
	return next(ctx, request)
}

// call makes each kind of call, and prints what came of them as JSON.
func call(address, authority string, secure bool, authorization []string) {
	transport := insecure.NewCredentials()
	if secure {
		transport = credentials.NewTLS(&tls.Config{InsecureSkipVerify: true})
	}
	connection := must(grpc.NewClient(address, grpc.WithTransportCredentials(transport), grpc.WithAuthority(authority)))
	ctx, cancel := context.WithTimeout(context.Background(), 15*time.Second)
	defer cancel()
	// Some clients send this header, and so invite a proxy to compress.
	ctx = metadata.AppendToOutgoingContext(ctx, "accept-encoding", "gzip")
	for _, value := range authorization {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", value)
	}

	client := healthpb.NewHealthClient(connection)
	var trailer metadata.MD
	_, unary := client.Check(ctx, &healthpb.HealthCheckRequest{}, grpc.Trailer(&trailer))
	_, failing := client.Check(ctx, &healthpb.HealthCheckRequest{Service: "absent"})
	json.NewEncoder(os.Stdout).Encode(map[string]any{
		"unary":        status.Code(unary).String(),
		"trailer":      strings.Join(trailer.Get("last-word"), ","),
		"failing":      status.Code(failing).String(),
		"serverStream": status.Code(watch(ctx, client)).String(),
		"bothWays":     status.Code(converse(ctx, connection)).String(),
	})
}

// watch reads the first message of a stream that never ends.
func watch(ctx context.Context, client healthpb.HealthClient) error {
	stream, err := client.Watch(ctx, &healthpb.HealthCheckRequest{})
	if err == nil {
		_, err = stream.Recv()
	}
	return err
}

// converse waits for each answer before it asks again, which fails if either way is buffered.
func converse(ctx context.Context, connection *grpc.ClientConn) error {
	stream, err := reflectionpb.NewServerReflectionClient(connection).ServerReflectionInfo(ctx)
	question := &reflectionpb.ServerReflectionRequest_ListServices{ListServices: strings.Repeat("x", 1000)}
	for round := 0; round < 3 && err == nil; round++ {
		// Recv reports why a Send failed.
		stream.Send(&reflectionpb.ServerReflectionRequest{MessageRequest: question})
		_, err = stream.Recv()
	}
	return err
}

func must[Value any](value Value, err error) Value {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
